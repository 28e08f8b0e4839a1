% Read the files out.* in the current folder, and write them again as oct.* in many forms.
load out.mat
for name = {"out.mat4", "out.oct"}
  assert(isequal(load(name{1}), struct("D", D, "S", S)));
end
assert(isequal(load("out.txt"), load("out.csv"), csvread("out.csv"), D));

note = "two\n# name: D";
cells = {1, "x", {D}};
handle = @(x) x + note;
sys = struct("note", note, "S", S, "inner", struct("list", struct("k", {1, 2})), "D", D);
save oct.both.text note cells handle S D
save -zip oct.both.zip sys
others = {single(1i), int8([1 2]), true, 1:3, eye(2), eye(2)(:, [2 1]), sparse(true), sparse(1i), find([1 0 1]), @sin, ""};
save -binary oct.both.binary note cells handle others S D
save -binary -zip oct.both.binaryzip sys
save -v4 oct.both.v4 S D
save -v6 oct.both.v6 note cells S D
save -v7 oct.both.v7 cells sys
save -ascii -double oct.D.ascii D
dlmwrite("oct.D.csv", D, "precision", 17);
