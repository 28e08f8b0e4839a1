function [X, info] = lyapunov(discrete, args)
%LYAPUNOV The body of mateq.lyap and mateq.dlyap.
[m, options, ~, ismodel] = mateq.internal.parse(args, {'A', 'B', 'C', 'E'}, 2, discrete);
command = 'lyapunov';
if ismodel
    m = rmfield(m, intersect({'C'}, fieldnames(m)));
elseif isfield(m, 'C')
    if isfield(m, 'E')
        error('mateq:input', 'mateq: with an E, the third argument must be []');
    elseif ~isequal(size(m.C), [size(m.A, 1), size(m.B, 1)])
        error('mateq:input', 'mateq: C must have as many rows as A, and as many columns as B');
    end
    command = 'sylvester';
    m = struct('A', m.A, 'B', m.B, 'Y', m.C);
elseif ~isequal(size(m.B), size(m.A))
    error('mateq:input', 'mateq: Q must have the size of A; for Q = B*B'', use mateq.lyapchol(A, B)');
else
    [P, W] = mateq.internal.support(m.A, m.B);
    if isempty(P)
        m.Y = m.B;
        m = rmfield(m, 'B');
    else
        [m.B, m.Sigma] = deal(P, W);
    end
end
[out, info] = mateq.internal.run(command, m, options);
X = mateq.internal.solution(out, m.A);
end
