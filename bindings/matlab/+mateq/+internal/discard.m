function discard(folder)
%DISCARD Stop the program that mateq.internal.execute runs in a folder, and remove the folder.
longestWait = 10;
began = tic;
killed = false;
while isfile(fullfile(folder, 'started')) && isempty(mateq.internal.contents(folder, 'exit')) && toc(began) < longestWait
    pid = str2double(mateq.internal.contents(folder, 'pid'));
    if ~killed && pid > 1
        [~, ~] = system(sprintf('kill -9 %d 2>&1', pid));
        killed = true;
    end
    pause(0.01);
end
if isfolder(folder)
    if exist('OCTAVE_VERSION', 'builtin')
        confirm_recursive_rmdir(false, 'local');
    end
    [~] = rmdir(folder, 's');
end
end
