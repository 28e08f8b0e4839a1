function [P, W] = support(A, Q)
%SUPPORT Write Q as P*W*P', where P picks the rows of Q that are not zero.
%   Both are empty unless the model is large and Q is symmetric with few such rows.
mostRows = 500;
P = [];
W = [];
if ~mateq.internal.islarge(A) || ~isequal(size(Q), size(A))
    return
end
used = find(any(Q, 2) | any(Q, 1)');
if isempty(used)
    used = 1;
end
if numel(used) <= mostRows
    block = full(Q(used, used));
    if norm(block - block', 1) <= 100 * eps * norm(block, 1)
        P = sparse(used, 1:numel(used), 1, size(Q, 1), numel(used));
        W = (block + block') / 2;
    end
end
end
