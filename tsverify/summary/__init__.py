"""The typed definitions of the JSON that tsverify writes. They import nothing else of ours."""
