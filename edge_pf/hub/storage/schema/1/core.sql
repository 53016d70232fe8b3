-- The hub's database. Times are seconds since 1970: `time_s` by the gateway's clock, all others by the hub's.

CREATE TABLE hub (id {text} NOT NULL);

CREATE TABLE counters (name {text} PRIMARY KEY, count {integer} NOT NULL) {clustered};

CREATE TABLE gateways (
    id            {id},
    site          {text} NOT NULL,
    turbine       {text} NOT NULL,
    stream_id     {integer},                    -- of the installation that is running now
    contact_s     {real} NOT NULL,              -- the last sign of life
    offline_s     {real},                       -- when the broker or the gateway said that it had gone
    retired       {integer} NOT NULL DEFAULT 0, -- hidden until it is heard again
    status        {text} NOT NULL DEFAULT '{}', -- its last status message
    status_time_s {real},
    UNIQUE (site, turbine)
);

-- One installation of a gateway, which numbers its messages from 1.
CREATE TABLE streams (
    id          {id},
    gateway_id  {integer} NOT NULL,
    name        {text} NOT NULL,
    rank        {integer} NOT NULL DEFAULT 0, -- a later installation ranks higher
    highest_seq {integer} NOT NULL DEFAULT 0,
    UNIQUE (gateway_id, name)
);

-- Every number up to a stream's `highest_seq` has been received, unless it is in a gap.
CREATE TABLE gaps (
    stream_id {integer} NOT NULL,
    first_seq {integer} NOT NULL,
    last_seq  {integer} NOT NULL,
    noticed_s {real} NOT NULL,
    gone      {integer} NOT NULL, -- the gateway no longer has these
    PRIMARY KEY (stream_id, first_seq)
) {clustered};

CREATE TABLE channels (
    id         {id},
    gateway_id {integer} NOT NULL,
    name       {text} NOT NULL,
    configured {integer} NOT NULL DEFAULT 1, -- 0 once the gateway's status leaves it out
    UNIQUE (gateway_id, name)
);

-- Clustered by channel and time, as charts and exports read it.
CREATE TABLE reports (
    channel_id {integer} NOT NULL,
    time_s     {real} NOT NULL,
    stream_id  {integer} NOT NULL,
    seq        {integer} NOT NULL,
    received_s {real} NOT NULL,
    value      {real},
    estimate   {real},
    threshold  {real},
    health     {text} NOT NULL,
    p05_s      {real},
    p50_s      {real},
    p95_s      {real},
    defect     {text},
    PRIMARY KEY (channel_id, time_s, stream_id, seq)
) {clustered};

-- Each channel's highest-numbered report, so that the fleet view never reads `reports`.
CREATE TABLE latest_reports (
    channel_id {integer} NOT NULL,
    stream_id  {integer} NOT NULL,
    seq        {integer} NOT NULL,
    time_s     {real} NOT NULL,
    health     {text} NOT NULL,
    p05_s      {real},
    p50_s      {real},
    p95_s      {real},
    defect     {text},
    message    {text} NOT NULL,
    UNIQUE (channel_id, stream_id)
);

-- Every change of every alarm, kept for good.
CREATE TABLE alarms (
    id         {id},
    gateway_id {integer} NOT NULL,
    channel    {text} NOT NULL,    -- empty for the hub's alarm about the gateway itself,
    stream_id  {integer},          -- which belongs to no stream
    seq        {integer} NOT NULL,
    kind       {text} NOT NULL,
    state      {text} NOT NULL,
    severity   {integer} NOT NULL, -- 0 info, 1 warning, 2 critical
    time_s     {real} NOT NULL,
    received_s {real} NOT NULL,
    message    {text} NOT NULL
);
CREATE INDEX alarms_in_order ON alarms (gateway_id, channel, kind, stream_id, seq);

CREATE TABLE acknowledgements (
    alarm_id {integer} PRIMARY KEY,
    given_s  {real} NOT NULL,
    name     {text} NOT NULL,
    note     {text} NOT NULL
);

-- Derived from the two tables above.
CREATE TABLE open_alarms (
    gateway_id      {integer} NOT NULL,
    channel         {text} NOT NULL,
    kind            {text} NOT NULL,
    alarm_id        {integer} NOT NULL,
    acknowledged_id {integer},
    PRIMARY KEY (gateway_id, channel, kind)
) {clustered};

CREATE TABLE webhook_queue (
    id       {unique_id}, -- never used twice: receivers drop repeats by it
    alarm_id {integer} NOT NULL,
    failures {integer} NOT NULL DEFAULT 0,
    due_s    {real} NOT NULL DEFAULT 0
);
