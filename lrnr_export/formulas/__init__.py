"""The formula language: text to a program that gives values, slopes and bounds."""
