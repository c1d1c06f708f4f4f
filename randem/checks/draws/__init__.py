"""What `tau.*` and `noise.*` share: both test draws that should be uniform and independent."""
