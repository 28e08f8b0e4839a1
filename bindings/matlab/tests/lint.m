% Checks that the package parses, and keeps to the syntax that MATLAB shares with Octave.
package = fullfile(fileparts(mfilename('fullpath')), '..', '+mateq');
files = glob({fullfile(package, '*.m'), fullfile(package, '+internal', '*.m')});
assert(numel(files) > 0);

% Octave's parser reports its own operators, but not these.
octaveOnly = '[#"]|\<(end(if|for|while|function|switch|_\w+)|unwind_protect\w*|until|printf|puts|rows|columns|isargout)\>|\)\(';
for file = files'
    code = regexprep(fileread(file{1}), '(?<![\w)\]}.''])''([^''\n]|'''')*''|%[^\n]*', ' ');
    found = regexp(code, octaveOnly, 'match', 'once');
    assert(isempty(found), '%s: MATLAB does not accept %s', file{1}, found);
    assert(all(fileread(file{1}) < 128), '%s: older MATLABs read only ASCII reliably', file{1});
    before = warning('error', 'Octave:language-extension');
    __parse_file__(file{1});
    warning(before);
end
