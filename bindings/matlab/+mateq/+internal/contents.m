function text = contents(folder, name)
%CONTENTS Return the text of a file in UTF-8, which is empty if the file is not there yet.
text = '';
file = fopen(fullfile(folder, name), 'r');
if file >= 0
    bytes = fread(file, [1, Inf], '*uint8');
    fclose(file);
    if ~isempty(bytes)
        text = native2unicode(bytes, 'UTF-8');
    end
end
end
