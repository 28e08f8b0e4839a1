function status = shell(folder, script, words)
%SHELL Run a script of the POSIX shell in a folder, with words as its arguments.
%   MATLAB's system alone would use the user's own shell, whose syntax may differ.
if nargin < 3
    words = {};
end
quoted = @(word) ['''', strrep(word, '''', '''\'''''), ''''];
words = [{['cd "$0" || exit; ', script], folder}, words];
status = system(['exec /bin/sh -c ', strjoin(cellfun(quoted, words, 'UniformOutput', false), ' ')]);
end
