"""Which columns tell the time, and each row's time however it is written."""
