"""What all reports share: wording, colours, axes, the console and progress."""
