function large = islarge(A)
%ISLARGE Whether a model gets low-rank factors in place of a full solution.
%   From about this order on, a dense solve takes more than ten seconds.
large = issparse(A) && size(A, 1) > 3000;
end
