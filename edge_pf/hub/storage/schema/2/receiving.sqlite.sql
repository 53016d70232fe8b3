UPDATE gateways SET heartbeat_s = json_extract(status, '$.heartbeat_s'),
                    problems = coalesce(json_array_length(status, '$.problems'), 0);
