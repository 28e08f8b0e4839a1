function [m, Ts] = unpack(sys)
%UNPACK Return the matrices and the sample time of an LTI object or a struct.
Ts = 0;
if isstruct(sys) && isscalar(sys)
    m = struct();
    for name = 'ABCDE'
        % Beside a capital A, a small letter is something else.
        if isfield(sys, name)
            m.(name) = sys.(name);
        elseif ~isfield(sys, 'A') && isfield(sys, lower(name))
            m.(name) = sys.(lower(name));
        end
    end
    if isfield(sys, 'Ts') && isscalar(sys.Ts)
        Ts = double(sys.Ts);
    end
    return
end

if ~isobject(sys)
    error('mateq:input', 'mateq: a model is an LTI object, or a struct with A, B and C');
elseif ismethod(sys, 'hasdelay') && hasdelay(sys)
    error('mateq:input', 'mateq: the model has delays; replace them first, as pade does');
elseif isa(sys, 'sparss')
    [m.A, m.B, m.C, m.D, m.E] = sparssdata(sys);
else
    [m.A, m.B, m.C, m.D, m.E] = dssdata(sys);
end
if isequal(m.E, speye(size(m.A)))
    m.E = [];
end
Ts = sys.Ts;
end
