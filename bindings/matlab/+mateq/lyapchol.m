function [R, info] = lyapchol(varargin)
%LYAPCHOL Solve a stable Lyapunov equation for a factor R, with X = R'*R.
%   R = mateq.lyapchol(A, B)     A*X + X*A' + B*B' = 0
%   R = mateq.lyapchol(A, B, E)  A*X*E' + E*X*A' + B*B' = 0
%   R = mateq.lyapchol(sys)      the same, in the time of sys
%
%   R is square and upper triangular. If A is sparse with more than 3000 states,
%   R has only as many rows as X has rank, and is not triangular.
%
%   Options and the report are as in mateq.lyap; 'discrete', true gives dlyapchol.
[m, options] = mateq.internal.parse(varargin, {'A', 'B', 'E'}, 2, false);
[out, info] = mateq.internal.run('lyapunov', m, options);
R = out.Z';
if ~mateq.internal.islarge(m.A)
    n = size(R, 2);
    R = triu(qr([R; zeros(n - min(n, size(R, 1)), n)]));
    R = R(1:n, :);
    negative = diag(R) < 0;
    R(negative, :) = -R(negative, :);
end
end
