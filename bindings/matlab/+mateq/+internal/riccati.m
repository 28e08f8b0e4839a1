function [X, L, G, info] = riccati(discrete, args, wantsPoles)
%RICCATI The body of mateq.care and mateq.dare.
names = {'A', 'B', 'Q', 'R', 'N', 'E'};
if ~isempty(args) && ~isnumeric(args{1})
    names = {'A', 'B', 'C', 'E'};
end
[m, options] = mateq.internal.parse(args, names, 3, discrete);
if isstruct(args{1}) && any(isfield(args{1}, {'Q', 'R', 'N'}))
    warning('mateq:notice', 'mateq: the model''s Q, R and N are not used; to give weights, pass A, B, Q and R one by one');
end
if any(strcmpi(options(1:2:end), 'filter'))
    error('mateq:input', 'mateq: for a filter, pass A'' and C'' in place of A and B');
end
if isfield(m, 'Q')
    if ~isequal(size(m.Q), size(m.A))
        error('mateq:input', 'mateq: Q must have the size of A; for Q = C''*C, pass a struct with A, B and C');
    end
    [P, W] = mateq.internal.support(m.A, m.Q);
    if ~isempty(P)
        [m.C, m.Q] = deal(P', W);
    end
end
[out, info] = mateq.internal.run('riccati', m, options);
X = mateq.internal.solution(out, m.A);
G = out.K;
L = [];
if wantsPoles && ~mateq.internal.islarge(m.A)
    if size(m.B, 1) ~= size(m.A, 1)
        m.B = m.B';  % As the program has done, with a notice.
    end
    if isfield(m, 'E')
        L = eig(full(m.A - m.B * G), full(m.E));
    else
        L = eig(full(m.A - m.B * G));
    end
end
end
