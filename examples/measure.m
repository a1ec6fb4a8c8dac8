function file = measure(daemon)
% Checks the wiring, measures a few yaws and downloads the dataset, through a daemon.
%
%   setenv('AURIG_TOKEN', '...');
%   file = measure('http://127.0.0.1:8440');
%   responses = ncread(file, 'Data.IR');
%
% For MATLAB and Octave 7. It calls curl, since Octave's webwrite can send only form
% fields and no JSON.

    % 'example' is a run folder inside the daemon's data folder. Measuring into it again resumes.
    run_job(daemon, struct('job', 'check'));
    summary = run_job(daemon, struct('job', 'measure', 'out', 'example', 'yaw', [-30 0 30]));

    [~, name, extension] = fileparts(summary.dataset);
    file = [name extension];
    target = fopen(file, 'w');
    fwrite(target, call(daemon, ['files/' summary.dataset]));
    fclose(target);
    fprintf('downloaded %s\n', file);
end

function result = run_job(daemon, options)
% Runs a job, and returns what its command prints with --json.
    job = decode(call(daemon, 'jobs', options));
    next_event = 0;
    while isempty(job.ending)
        update = decode(call(daemon, sprintf('jobs/%d/events?after=%d&wait=10', job.id, next_event)));
        job = update.job;
        next_event = update.next;
        for n = 1:numel(update.events)
            if strcmp(update.events(n).event, 'progress')
                progress = update.events(n).data;
                fprintf('[%d/%d] %s\n', progress.done + 1, progress.total, progress.step);
            end
        end
        if ~isempty(job.prompt) && ~isempty(job.prompt.number)
            input([job.prompt.text ', then press Enter.'], 's');
            call(daemon, sprintf('jobs/%d/confirm', job.id), struct('number', job.prompt.number));
        end
    end

    if ~isempty(job.ending.error)
        error('aurig:job', '%s', job.ending.error.message);
    elseif job.ending.exit_status ~= 0
        error('aurig:job', '%s', job.ending.text);
    end
    result = job.ending.result;
end

function bytes = call(daemon, route, body)
% Sends a GET request, or a POST request if there is a body.
    file = tempname();
    target = fopen(file, 'w');
    cleanup = onCleanup(@() delete(file));
    body_option = '';
    if nargin > 2
        fwrite(target, unicode2native(jsonencode(body), 'UTF-8'));
        body_option = sprintf('--data-binary "@%s"', file);
    end
    fclose(target);

    % curl reads the token from a pipe, so that it does not show in the list of processes.
    header = 'printf "Authorization: Bearer %s" "$AURIG_TOKEN"';
    if ispc()
        header = 'echo Authorization: Bearer %AURIG_TOKEN%';
    end
    [failed, printed] = system(sprintf( ...
        '%s| curl -sS --noproxy "*" -H @- %s -o "%s" -w "%%{http_code}" "%s/api/%s" 2>&1', ...
        header, body_option, file, regexprep(daemon, '/$', ''), route));
    if failed
        error('aurig:unreachable', 'cannot reach %s: %s', daemon, strtok(printed, newline()));
    end

    source = fopen(file);
    bytes = fread(source, Inf, '*uint8')';
    fclose(source);
    if str2double(printed) >= 400
        answer = decode(bytes);
        error('aurig:refused', '%s', answer.error.message);
    end
end

function value = decode(bytes)
    value = jsondecode(native2unicode(bytes, 'UTF-8'));
end
