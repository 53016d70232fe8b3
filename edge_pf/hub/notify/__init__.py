"""Tells people of alarms, by mail, chat or pager: who is told what, in which words, and when."""
