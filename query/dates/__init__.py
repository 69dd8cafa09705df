"""The calendar behind the date functions and WINDOW: timestamps, time zones and DATE_FORMAT's placeholders."""
