-- What an operator found. An alarm has one mark from its raising to its clearing, on the first of those changes.
CREATE TABLE marks (
    alarm_id {integer} PRIMARY KEY,
    verdict  {text} NOT NULL,                                            -- confirmed or false
    given_s  {real} NOT NULL,
    name     {text} NOT NULL,
    note     {text} NOT NULL
);
CREATE INDEX raisings_by_time ON alarms (time_s) WHERE state = 'raised'; -- a period's rate reads only that period

CREATE TABLE replacements (
    id         {unique_id},
    channel_id {integer} NOT NULL,
    time_s     {real} NOT NULL,    -- when the old bearing stopped
    failed     {integer} NOT NULL, -- it was found damaged
    given_s    {real} NOT NULL,
    name       {text} NOT NULL,
    note       {text} NOT NULL
);
CREATE INDEX replacements_in_order ON replacements (channel_id, time_s);
