function file = program()
%PROGRAM Find the program: through MATEQ, beside the package, or on the system's path.
name = 'mateq';
if ispc
    name = 'mateq.exe';
end
package = fileparts(fileparts(mfilename('fullpath')));
beside = fileparts(package);
onPath = strsplit(getenv('PATH'), pathsep);
% The third is where "make build" puts it in a checkout.
folders = [{beside, package, fullfile(beside, '..', '..', 'bin')}, onPath];
named = getenv('MATEQ');
if ~isempty(named)
    [folder, stem, extension] = fileparts(named);
    name = [stem, extension];
    folders = onPath;
    if ~isempty(folder)
        folders = {folder};
    end
end
for k = 1:numel(folders)
    file = fullfile(folders{k}, name);
    if ~isempty(folders{k}) && isfile(file)
        if isempty(regexp(file, '^([/\\]|[A-Za-z]:)', 'once'))
            file = fullfile(pwd, file);
        end
        return
    end
end
if ~isempty(named)
    error('mateq:program', 'mateq: MATEQ is "%s", which is not a program', named);
end
error('mateq:program', 'mateq: the program was not found; put it in %s or on the path, or name it with setenv(''MATEQ'', ...)', beside);
end
