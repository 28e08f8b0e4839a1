function [small, info] = balred(sys, order, varargin)
%BALRED Reduce a model by balancing.
%   small = mateq.balred(sys, order) keeps the steady-state gain, the sample time
%   and the poles that are not stable, which count in the order. sys is an LTI
%   object, which gives an ss object, or a struct with A, B, C and perhaps D, E
%   and Ts, which gives a struct. A and E may be sparse.
%
%   mateq.balred(sys, order, 'StateProjection', 'Truncate') truncates instead,
%   which keeps the gain at high frequencies.
%   mateq.balred(sys, [], 'max_error', 1e-6) takes the least order with that bound.
%
%   Other options are as in mateq.lyap. [small, info] = mateq.balred(...) also
%   returns the report, with info.error_bound and info.hsv.
if nargin < 2 || ~isnumeric(order) || numel(order) > 1
    error('mateq:input', 'mateq: balred needs one order, or [] and ''max_error''');
end
[m, options, Ts] = mateq.internal.parse([{sys}, varargin], {'A', 'B', 'C', 'D', 'E'}, Inf, false);
match = 'dc';
for k = numel(options) - 1:-2:1
    if any(strcmpi(options{k}, {'StateProjection', 'StateElimMethod'}))
        if strcmpi(options{k + 1}, 'Truncate')
            match = [];
        elseif ~strcmpi(options{k + 1}, 'MatchDC')
            error('mateq:input', 'mateq: %s must be ''MatchDC'' or ''Truncate''', options{k});
        end
        options(k:k + 1) = [];
    elseif strcmpi(options{k}, 'method') && strcmpi(options{k + 1}, 'irka')
        match = [];
    end
end
[out, info] = mateq.internal.run('reduce', m, [{'order', order, 'keep-unstable', true, 'match', match}, options]);
if isfield(out, 'V')
    [info.V, info.W] = deal(out.V, out.W);
end
E = [];
if isfield(out, 'E')
    E = out.E;
end
if isstruct(sys)
    small = struct('A', out.A, 'B', out.B, 'C', out.C, 'D', out.D, 'E', E, 'Ts', Ts);
    return
end
small = dss(out.A, out.B, out.C, out.D, E, Ts);
small.InputName = sys.InputName;
small.OutputName = sys.OutputName;
if isprop(sys, 'TimeUnit')
    small.TimeUnit = sys.TimeUnit;
end
end
