"""What a fit maximises: functions of potentials and labels, each with its slopes."""
