function [X, info] = dlyap(varargin)
%DLYAP Solve a Lyapunov or Sylvester equation in discrete time.
%   X = mateq.dlyap(A, Q)         A*X*A' - X + Q = 0
%   X = mateq.dlyap(A, Q, [], E)  A*X*A' - E*X*E' + Q = 0
%   X = mateq.dlyap(A, B, C)      A*X*B - X + C = 0
%   X = mateq.dlyap(sys)          Q = B*B'
%
%   Large sparse models, options and the report are as in mateq.lyap.
[X, info] = mateq.internal.lyapunov(true, varargin);
end
