-- A reset says from when its channel is to learn. The action `relearn` is a reset for a bearing that stays.

ALTER TABLE commands ADD COLUMN since_s {real}; -- null in an order of format 2, for which given_s stands in
