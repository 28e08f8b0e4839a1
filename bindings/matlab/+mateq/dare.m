function [X, L, G, info] = dare(varargin)
%DARE Solve a Riccati equation in discrete time.
%   [X, L, G] = mateq.dare(A, B, Q, R, S, E) returns the stabilizing solution of
%
%       A'*X*A - E'*X*E - (A'*X*B + S)*inv(B'*X*B + R)*(B'*X*A + S') + Q = 0,
%
%   the gain G = (B'*X*B + R)\(B'*X*A + S'), and the poles L = eig(A - B*G, E).
%   All else is as in mateq.care.
[X, L, G, info] = mateq.internal.riccati(true, varargin, nargout > 1);
end
