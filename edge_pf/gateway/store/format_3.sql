-- From format 2 to format 3. The tables stay. The channels' states and facts hold more, which an older release would
-- misread: it would clear the alarms of a lost state.
PRAGMA user_version = 3;
