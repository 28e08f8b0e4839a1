function [m, Ts] = unpack(sys)
%UNPACK Return the matrices and the sample time of an LTI object or a struct.
Ts = 0;
if isstruct(sys) && isscalar(sys)
    m = fields(sys);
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

function m = fields(sys)
% The rules are the program's for the variables of a file, since load gives such a struct.
m = struct('A', [], 'B', [], 'C', [], 'D', [], 'E', []);
for name = 'ABCDE'
    if isfield(sys, name)
        m.(name) = sys.(name);
    elseif isfield(sys, lower(name))
        m.(name) = sys.(lower(name));
    end
end
sizes = struct('D', [size(m.C, 1), size(m.B, 2)], 'E', size(m.A));
for name = 'DE'
    fits = isequal(size(m.(name)), sizes.(name));
    if isfield(sys, 'A') && ~isfield(sys, name) && ~isempty(m.(name))
        verdict = 'is';
        if ~fits
            m.(name) = [];
            verdict = 'is not';
        end
        warning('mateq:notice', 'mateq: %s %s taken for %s', lower(name), verdict, name);
    elseif name == 'D' && ~fits && isfield(sys, 'M') && isequal(size(sys.M), size(m.D))
        m.D = [];  % It is the damping, which A holds already.
    end
end
end
