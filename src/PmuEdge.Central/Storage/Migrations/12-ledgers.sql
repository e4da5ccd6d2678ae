-- What the ledger of ledger_time said. See AccountWriter.Read.
ALTER TABLE accounts ADD COLUMN ledger_issued INTEGER NOT NULL DEFAULT 0;
