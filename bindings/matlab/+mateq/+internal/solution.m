function X = solution(out, A)
%SOLUTION Return X from a result: as a matrix, or for a large model as its factors.
if isfield(out, 'X')
    X = out.X;
    return
elseif ~isfield(out, 'Z')
    X = [];
    return
end
X = struct('Z', out.Z, 'D', eye(size(out.Z, 2)));
if isfield(out, 'D')
    X.D = out.D;
end
if ~mateq.internal.islarge(A)
    X = X.Z * X.D * X.Z';
    X = (X + X') / 2;
end
end
