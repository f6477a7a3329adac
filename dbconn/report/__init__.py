"""What people are shown of an index: the HTML report, and the facts and wording that commands share."""
