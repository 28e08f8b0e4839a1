function [X, info] = lyap(varargin)
%LYAP Solve a Lyapunov or Sylvester equation in continuous time.
%   X = mateq.lyap(A, Q)         A*X + X*A' + Q = 0
%   X = mateq.lyap(A, Q, [], E)  A*X*E' + E*X*A' + Q = 0
%   X = mateq.lyap(A, B, C)      A*X + X*B + C = 0
%   X = mateq.lyap(sys)          Q = B*B', in the time of sys
%
%   If A is sparse with more than 3000 states, and Q is symmetric with few rows
%   that are not zero, X is a struct of factors that stands for X.Z*X.D*X.Z'.
%   For Q = B*B', mateq.lyapchol(A, B) is the direct way to a factor.
%
%   Pairs such as 'tol', 1e-8 or 'threads', 4 may follow, as the program's flags.
%   [X, info] = mateq.lyap(...) also returns its report.
[X, info] = mateq.internal.lyapunov(false, varargin);
end
