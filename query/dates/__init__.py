"""What the date functions need beyond timestamps: time zones and DATE_FORMAT's placeholders."""
