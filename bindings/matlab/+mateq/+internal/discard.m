function discard(folder)
%DISCARD Stop the program that mateq.internal.execute runs in a folder, and remove the folder.
if isfile(fullfile(folder, 'started')) && ~isfile(fullfile(folder, 'exit'))
    % A shell does all of this, since a second Ctrl-C would end this function halfway.
    % It waits for at most ten seconds.
    mateq.internal.shell(folder, ['trap "" INT; n=0; killed=; while [ ! -s exit ] && [ $((n += 1)) -lt 1000 ]; do ', ...
                                  '[ -z "$killed" ] && [ -s pid ] && kill -9 "$(cat pid)" 2>/dev/null && killed=1; ', ...
                                  'sleep 0.01; done; cd .. && rm -rf "$OLDPWD"']);
end
if isfolder(folder)
    if exist('OCTAVE_VERSION', 'builtin')
        confirm_recursive_rmdir(false, 'local');
    end
    [~] = rmdir(folder, 's');
end
end
