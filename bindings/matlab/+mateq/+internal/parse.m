function [m, options, Ts, ismodel] = parse(args, names, least, discrete)
%PARSE Sort the arguments of a call into matrices and options.
%   The matrices come in the order of names, and at least the first "least" of them
%   are needed; or they come from a model, of which only those named are taken.
%   Empty ones are left out. The options include the model's kind of time.
count = find(cellfun(@(x) ischar(x) || isstring(x), [args, {''}]), 1) - 1;
options = args(count + 1:end);
if mod(numel(options), 2) ~= 0
    error('mateq:input', 'mateq: options come in pairs of a name and a value');
end
for k = find(cellfun(@isstring, options))
    options{k} = char(options{k});
end
if ~iscellstr(options(1:2:end))
    error('mateq:input', 'mateq: the name of an option must be text');
end

Ts = 0;
ismodel = count == 1 && ~isnumeric(args{1}) && ~islogical(args{1});
if ismodel
    [given, Ts] = mateq.internal.unpack(args{1});
    if discrete && Ts == 0 && ~isstruct(args{1})
        error('mateq:input', 'mateq: the model is in continuous time, but the equation is discrete');
    end
elseif isinf(least)
    error('mateq:input', 'mateq: give one model, as an LTI object or a struct, and then pairs of options');
elseif count < least || count > numel(names)
    error('mateq:input', 'mateq: give a model, or from %d to %d matrices (%s)', least, numel(names), strjoin(names, ', '));
else
    given = cell2struct(args(1:count), names(1:count), 2);
end

m = struct();
for k = 1:numel(names)
    if isfield(given, names{k}) && ~isempty(given.(names{k}))
        m.(names{k}) = checked(names{k}, given.(names{k}));
    elseif k == 1 || ~ismodel && k <= least
        error('mateq:input', 'mateq: %s is missing or empty', names{k});
    end
end

for k = find(strcmpi(options(1:2:end), 'discrete'))
    if options{2 * k} && Ts == 0
        Ts = -1;
    end
end
options = [{'discrete', discrete || Ts ~= 0}, options];
end

function x = checked(name, x)
if ~(isnumeric(x) || islogical(x)) || ~ismatrix(x)
    error('mateq:input', 'mateq: %s must be a matrix of numbers', name);
elseif ~isreal(x) && nnz(imag(x)) > 0
    error('mateq:input', 'mateq: %s is complex, and mateq takes only real data', name);
end
% Octave has types of its own for diagonal matrices and ranges, which full undoes.
x = real(double(x));
if ~issparse(x)
    x = full(x);
end
end
