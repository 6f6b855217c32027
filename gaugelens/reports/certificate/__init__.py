"""The outputs of a job: the certificate as PDF and XML, and the raw record as a workbook."""
