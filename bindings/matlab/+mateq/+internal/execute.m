function code = execute(words, folder, progress)
%EXECUTE Run a command line in a folder, and return its exit code.
%   Its output goes to the file "report" there. It runs in the background, because
%   the interpreter notices no Ctrl-C while it waits in system. mateq.internal.discard
%   then stops it, by the files "started", "pid" and "exit".
if ispc
    % Here the program runs in the foreground, and writes its progress itself.
    if isequal(progress, false)
        words{end + 1} = '--quiet';
    end
    code = system(['pushd "', folder, '" &&', sprintf(' "%s"', words{:}), ' >report']);
    return
end

script = [': >started || exit; trap : INT; ', ...
          '{ trap "" INT HUP; "$@" >report 2>log & echo $! >pid; wait $!; echo $? >exit; } </dev/null >/dev/null 2>&1 &'];
if mateq.internal.shell(folder, script, words) ~= 0
    error('mateq:system', 'mateq: cannot start %s', words{1});
end

patience = 1;  % A call that ends within this many seconds shows no progress, unless that is asked for.
began = tic;
shown = 0;
code = NaN;
while isnan(code)
    pause(min(0.1, 0.002 + toc(began) / 50));
    code = str2double(mateq.internal.contents(folder, 'exit'));
    if isequal(progress, true) || isempty(progress) && toc(began) > patience
        steps = regexp(mateq.internal.contents(folder, 'log'), '^ *([\d.]+ s  [^\n]*)\n', 'tokens', 'lineanchors');
        if numel(steps) > shown
            fprintf('mateq: %s\n', steps{end}{1});
            shown = numel(steps);
        end
    end
end
end
