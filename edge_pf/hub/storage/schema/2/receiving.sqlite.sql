UPDATE gateways SET heartbeat_s = json_extract(status, '$.heartbeat_s'),
                    problems = coalesce(json_array_length(status, '$.problems'), 0);
UPDATE latest_reports SET watching = 1 WHERE health = 'healthy' AND json_type(message, '$.rul_s') = 'object';
