function [out, info] = run(command, matrices, options)
%RUN Run a command of the program in a temporary folder.
%   Returns the matrices of its result, and its report. Each of the matrices goes by
%   its own flag, so that the program guesses at none.
[words, progress] = flags(options);
words = [{mateq.internal.program(), command, '--json', '--scratch', '-o', 'result.mat'}, words];
folder = tempname();
cleanup = onCleanup(@() mateq.internal.discard(folder));
if ~mkdir(folder)
    error('mateq:system', 'mateq: cannot make the temporary folder %s', folder);
end
for name = fieldnames(matrices)'
    store(fullfile(folder, [name{1}, '.mat']), name{1}, matrices.(name{1}));
    flag = ['-', name{1}];
    if numel(name{1}) > 1
        flag = ['--', lower(name{1})];
    end
    words = [words, {flag, [name{1}, '.mat']}];
end

code = mateq.internal.execute(words, folder, progress);
try
    info = jsondecode(mateq.internal.contents(folder, 'report'));
catch
    error('mateq:system', 'mateq: %s ended without a report (exit code %d)\n%s', words{1}, code, mateq.internal.contents(folder, 'log'));
end
for k = 1:numel(info.notices)
    warning('mateq:notice', 'mateq: %s', reworded(info.notices{k}));
end
if code ~= 0
    kinds = {'system', 'input', 'notConverged', 'noSolution', 'interrupted'};
    error(['mateq:', kinds{min(code, end)}], 'mateq: %s', reworded(info.error));
end

info = rmfield(info, intersect({'output'}, fieldnames(info)));
if isfield(info, 'unstable_poles')
    pairs = reshape(info.unstable_poles, [], 2);
    info.unstable_poles = pairs(:, 1) + 1i * pairs(:, 2);
end
out = joined(load(fullfile(folder, 'result.mat')));
end

function [words, progress] = flags(options)
words = {};
progress = [];
for k = 1:2:numel(options)
    name = strrep(lower(options{k}), '_', '-');
    value = options{k + 1};
    if any(strcmp(name, {'output', 'scratch', 'json', 'help', 'resume', 'checkpoint-every', 'plot'}))
        error('mateq:input', 'mateq: %s is an option of the command line only', options{k});
    elseif strcmp(name, 'progress')
        progress = value;
    elseif ischar(value)
        words{end + 1} = ['--', name, '=', value];
    elseif ~isnumeric(value) && ~islogical(value)
        error('mateq:input', 'mateq: the value of %s must be text or numbers', options{k});
    elseif strcmp(name, 'max-memory') && isscalar(value)
        words{end + 1} = sprintf('--%s=%.0fB', name, value);  % The program takes a bare number for megabytes.
    elseif ~isreal(value)
        list = sprintf('%.17g%+.17gi,', [real(value(:)), imag(value(:))]');
        words{end + 1} = ['--', name, '=', list(1:end - 1)];
    elseif ~isempty(value)
        list = sprintf('%.17g,', value);
        words{end + 1} = ['--', name, '=', list(1:end - 1)];
    end
end
end

function store(file, name, value)
% Version 6 is not compressed, which is fastest, but holds at most 2 GB.
format = '-v6';
about = whos('value');
if about.bytes > 2e9 && exist('OCTAVE_VERSION', 'builtin')
    format = '-binary';
elseif about.bytes > 2e9
    format = '-v7.3';
end
named = struct(name, value);
save(format, file, '-struct', 'named');
end

function out = joined(out)
% A matrix of more than 2 GB comes as bands of rows, in order: Z_part1of2, Z_part2of2.
for field = fieldnames(out)'
    first = regexp(field{1}, '^(.+)_part1of(\d+)$', 'tokens', 'once');
    if ~isempty(first)
        names = arrayfun(@(k) sprintf('%s_part%dof%s', first{1}, k, first{2}), 1:str2double(first{2}), 'UniformOutput', false);
        bands = cellfun(@(name) out.(name), names, 'UniformOutput', false);
        out = rmfield(out, names);
        out.(first{1}) = vertcat(bands{:});
    end
end
end

function message = reworded(message)
% Speaks of options, not of the flags and temporary files that they became.
message = regexprep(message, ' \(see "mateq \w+ --help"\)|: no file is given for it| in \w+\.mat|\w+\.mat: ', '');
message = regexprep(message, '; give it with -.*', '');
message = regexprep(message, '"--([a-z][a-z-]*)" flag', '--$1');
message = regexprep(message, '--([a-z][a-z-]*)', '''$1''');
end
