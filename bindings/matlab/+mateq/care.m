function [X, L, G, info] = care(varargin)
%CARE Solve a Riccati equation in continuous time.
%   [X, L, G] = mateq.care(A, B, Q, R, S, E) returns the stabilizing solution of
%
%       A'*X*E + E'*X*A - (E'*X*B + S)*inv(R)*(B'*X*E + S') + Q = 0,
%
%   the gain G = R\(B'*X*E + S'), and the poles L = eig(A - B*G, E). R, S and E
%   may be left out or empty. mateq.care(sys) takes Q = C'*C and the time of sys;
%   sys may be a struct with sparse A and E.
%
%   If A is sparse with more than 3000 states, L is empty. If moreover Q comes from
%   sys, or has few rows that are not zero, X is a struct of factors that stands
%   for X.Z*X.D*X.Z'.
%
%   Options are as in mateq.lyap, and a fourth output is the report.
[X, L, G, info] = mateq.internal.riccati(false, varargin, nargout > 1);
end
