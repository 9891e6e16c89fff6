"""The test on other patients, as the Validate page and the report show it."""
