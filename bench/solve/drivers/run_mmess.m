% Driver of M-M.E.S.S.'s low-rank ADI and RADI, for Octave.
% Arguments: MODEL RESULT TOL projection|heuristic|wachspress|gen-ham-opti COUNT [radi]. See bench/solve/run.go.
args = argv();
[model_path, result_path, tol, method, count] = args{1:5};
warning('off', 'all');
model = load(model_path);
cd(getenv('MATEQ_MMESS'));
mess_path();

eqn = struct('type', 'N', 'haveE', isfield(model, 'E'), 'A_', sparse(model.A), 'B', full(double(model.B)));
e = speye(rows(eqn.A_));
if eqn.haveE
    e = eqn.E_ = sparse(model.E);
end
operators = 'default';
if isfield(model, 'differential')
    n = eqn.manifold_dim = full(model.differential);
    operators = 'dae_1';
    eqn.C = full(model.C);
    if nnz(eqn.A_(n + 1:end, n + 1:end)) == 0
        operators = 'dae_2';
        eqn.B = eqn.B(1:n, :);
        eqn.C = eqn.C(:, 1:n);
    end
elseif issymmetric(eqn.A_) && issymmetric(e)
    % (-A, -E) gives the same equation. Its shifted matrices are positive definite
    % if the model is symmetric, and backslash then takes Cholesky rather than LU.
    eqn.A_ = -eqn.A_;
    eqn.E_ = -e;
    eqn.haveE = true;
end

opts.norm = 2;
opts.adi = struct('maxiter', 500, 'res_tol', str2double(tol), 'rel_diff_tol', 0, 'info', 0);
opts.shifts = struct('method', method, 'num_desired', str2double(count), 'info', 0);
opts.shifts.num_Ritz = max(30, 2 * opts.shifts.num_desired);
opts.shifts.num_hRitz = 10;
if strcmp(operators, 'dae_2')
    opts.shifts.b0 = ones(rows(e), 1);
end
solve = @mess_lradi;
if numel(args) > 5
    solve = @mess_lrradi;
    eqn.type = 'T';
    eqn.C = full(double(model.C));
    opts.radi = opts.adi;
    opts.radi.compute_sol_fac = opts.radi.get_ZZt = true;
    opts.shifts.history = opts.shifts.num_desired * rows(eqn.C);
end
[oper, opts] = operatormanager(opts, operators);

disp('ready');
fflush(stdout);
start = tic();
out = solve(eqn, opts, oper);
printf('{"seconds": %.6f, "steps": %d}\n', toc(start), out.niter);
fflush(stdout);
fgetl(stdin);
Z = out.Z;
save('-v6', result_path, 'Z');
