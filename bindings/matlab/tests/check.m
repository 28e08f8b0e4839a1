% Tests the package beside Octave's control package. It stops at the first failure.
addpath(fullfile(fileparts(mfilename('fullpath')), '..'));
pkg load control

function near(got, want, tolerance = 1e-8)
    assert(size(got), size(want));
    gap = norm(got - want, 'fro') / norm(want, 'fro');
    assert(gap <= tolerance, 'the relative error is %g', gap);
end

function fails(id, text, call)
    try
        call();
    catch failure
        assert(strcmp(failure.identifier, id) && ~isempty(strfind(failure.message, text)), 'got %s: %s', failure.identifier, failure.message);
        return
    end
    error('%s did not fail', func2str(call));
end

scratch = [tempname(), ' it''s $here'];
mkdir(scratch);
setenv('TMPDIR', scratch);
warning('error', 'mateq:notice');
randn('state', 1);
n = 8;
M = randn(n);
Ad = M / (1.2 * max(abs(eig(M))));
A = Ad - eye(n);
B = randn(n, 2);
C = randn(3, n);
D = randn(3, 2);
E = eye(n) + 0.02 * randn(n);
Q = C' * C + eye(n);
R = [2, 1; 1, 3];
S = 0.1 * randn(n, 2);
F = randn(2);

% Lyapunov and Sylvester equations.
for args = {{M, Q}, {M, Q, [], E}, {M, F, B}, {-2, 3}}
    near(mateq.lyap(args{1}{:}), lyap(args{1}{:}));
    near(mateq.dlyap(args{1}{:}), dlyap(args{1}{:}));
end
near(mateq.lyap(sparse(A), eye(n), 'tol', 1e-12), lyap(A, eye(n)));
near(mateq.lyap(int8(-2), single(3)), 0.75);
near(mateq.lyap(ss(Ad, B, C, D, 0.1)), dlyap(Ad, B * B'));
positive = @(U) diag(sign(diag(U))) * U;
near(mateq.lyapchol(A, B), positive(lyapchol(A, B)));
near(mateq.lyapchol(A, B, E), positive(lyapchol(A, B, E)));
near(mateq.lyapchol(-eye(3), [2; 0; 0]), diag([sqrt(2), 0, 0]));

% Riccati equations.
for name = {'care', 'dare'}
    for args = {{2 * Ad, B, Q, R}, {2 * Ad, B, Q, R, S}, {2 * Ad, B, Q, R, [], E}, {2 * Ad, B, Q, R, S, E}}
        [X, L, G] = feval(['mateq.', name{1}], args{1}{:});
        [wantX, wantL, wantG] = feval(name{1}, args{1}{:});
        near(X, wantX);
        near(poly(L), poly(wantL), 1e-6);
        near(G, wantG);
    end
end
near(mateq.care(A, B, Q), care(A, B, Q, eye(2)));
near(mateq.care(ss(Ad, B, C, D, 0.1)), dare(Ad, B, C' * C, eye(2)));

% Hankel values and reduction. The control package has no balred; spamodred and btamodred are its two kinds.
for model = {ss(A, B, C, 0 * D), dss(A, B, C, 0 * D, E), ss(Ad, B, C, D, 0.1)}
    sys = model{1};
    sys.InputName = {'force', 'heat'};
    near(mateq.hsvd(sys), hsvd(sys), 1e-6);
    small = mateq.balred(sys, 4);
    assert({class(small), small.Ts, small.InputName, size(small.a)}, {'ss', sys.Ts, sys.InputName, [4, 4]});
    near(dcgain(small), dcgain(sys));
    near(freqresp(small, 1), freqresp(spamodred(sys, 4), 1), 1e-6);
    near(freqresp(mateq.balred(sys, 4, 'StateProjection', 'Truncate'), 1), freqresp(btamodred(sys, 4), 1), 1e-6);
end
unstable = ss(blkdiag(A, 0.5), [B; 1, 1], [C, ones(3, 1)], 0 * D);
fails('mateq:notice', 'stable part', @() mateq.hsvd(unstable));
warning('off', 'mateq:notice');
values = mateq.hsvd(unstable);
assert(values(1), Inf);
near(values(2:end), hsvd(unstable), 1e-6);
[small, info] = mateq.balred(unstable, 4);
near([max(real(pole(small))), info.unstable_poles], [0.5, 0.5]);
assert(mateq.hsvd(ss(1, 1, 1, 0)), Inf);
warning('error', 'mateq:notice');
near(mateq.hsvd(tf(1, [1, 1])), 0.5);

% Large sparse models. The solution of the first is 1 / (rate(i) + rate(j)).
big = 4000;
rate = logspace(0, 2, big)';
large = struct('A', -spdiags(rate, 0, big, big), 'B', ones(big, 1), 'C', ones(1, big) / big);
U = mateq.lyapchol(large.A, large.B);
assert(rows(U) < 40);
near(U' * U(:, 1), 1 ./ (rate + 1));
X = mateq.lyap(large.A, sparse([1, big], [big, 1], 1, big, big));
near(X.Z(big, :) * X.D * X.Z(1, :)', 1 / 101);
small = mateq.balred(large, 6);
near(-small.C * (small.A \ small.B) + small.D, mean(1 ./ rate));
% With one state in the cost, x solves -2 x - x^2 + 3 = 0.
[X, L, G] = mateq.care(large.A, large.B, sparse(1, 1, 3, big, big), 1);
assert(L, []);
near(G, eye(1, big));
near(X.Z(1, :) * X.D * X.Z(1, :)', 1);

% Errors, warnings and progress.
fails('mateq:input', 'Q must have the size of A', @() mateq.lyap(A, B));
fails('mateq:input', 'complex', @() mateq.lyap(1i * A, Q));
fails('mateq:input', 'NaN', @() mateq.lyap(A, NaN(n)));
fails('mateq:input', 'pairs', @() mateq.lyap(A, Q, 'tol'));
fails('mateq:input', 'tolerance', @() mateq.lyap(A, Q, 'tolerance', 1));
fails('mateq:input', 'continuous', @() mateq.dare(unstable));
fails('mateq:noSolution', 'eigenvalue', @() mateq.lyapchol(-A, B));
fails('mateq:notConverged', 'step', @() mateq.lyapchol(large, 'max_steps', 2));
fails('mateq:system', 'memory', @() mateq.lyapchol(large, 'method', 'dense', 'max_memory', '50M'));
fails('mateq:notice', 'e is taken for E', @() mateq.lyap(struct('A', A, 'b', B, 'e', E)));
fails('mateq:notice', 'not used', @() mateq.care(struct('A', A, 'B', B, 'C', B', 'R', 2)));
fails('mateq:notice', 'transpose', @() mateq.lyapchol(A, B'));
assert(~isempty(strfind(evalc('mateq.lyapchol(large, ''progress'', true);'), 'residual')));

program = getenv('MATEQ');
setenv('MATEQ', 'no-such-program');
fails('mateq:program', 'no-such-program', @() mateq.lyap(-1, 1));
if ~isempty(program)
    setenv('MATEQ', '');
    setenv('PATH', [fileparts(program), pathsep, getenv('PATH')]);
    near(mateq.lyap(-1, 1), 0.5);
end

assert(rmdir(scratch), 'temporary files were left');
disp('The package agrees with the control package.');
