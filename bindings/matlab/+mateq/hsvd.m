function [hsv, info] = hsvd(sys, varargin)
%HSVD Hankel singular values.
%   hsv = mateq.hsvd(sys) returns them in descending order, after one Inf for each
%   pole that is not stable. sys is an LTI object, or a struct with A, B, C and
%   perhaps D, E and Ts. If A is sparse with more than 3000 states, or E is
%   singular, the list ends where the values become negligible.
%
%   Options and the report are as in mateq.lyap.
[m, options] = mateq.internal.parse([{sys}, varargin], {'A', 'B', 'C', 'D', 'E'}, Inf, false);
[~, info] = mateq.internal.run('hsv', m, [{'keep-unstable', true}, options]);
hsv = [Inf(numel(info.unstable_poles), 1); info.hsv(:)];
n = size(m.A, 1);
hsv = hsv(1:min(n, end));
if ~mateq.internal.islarge(m.A) && ~(isfield(info, 'index') && any(info.index > 0))
    hsv(end + 1:n, 1) = 0;
end
end
