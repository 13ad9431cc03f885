"""What audio, signal and label files share: arrays, channel names, ECG channels and WFDB headers."""
