% Times Octave's control package on one model. Arguments: the file, the order, the number of runs.
% It prints the fastest reduction and H-infinity norm in seconds, the norm, and the reduced model's.
pkg load control
args = argv();
d = load(args{1});
sys = ss(full(double(d.A)), full(double(d.B)), full(double(d.C)), 0);
best = [Inf Inf];
for run = 1:str2double(args{3})
  tic; small = btamodred(sys, str2double(args{2})); best(1) = min(best(1), toc);
  tic; gain = norm(sys, Inf, 1e-6); best(2) = min(best(2), toc);
end
printf("%.6g %.6g %.17g %.17g\n", best, gain, norm(small, Inf, 1e-9));
