-- What the example of version 0.2.0 stored for sampleLockfile(), as pg_dump gives it. Never edit this file.
CREATE TABLE loads (
    id integer NOT NULL,
    digest text NOT NULL,
    loaded_at timestamp with time zone DEFAULT now() NOT NULL
);
ALTER TABLE loads ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME loads_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE migrations (
    version integer NOT NULL
);
CREATE TABLE packages (
    name text NOT NULL,
    version text,
    licence text NOT NULL,
    dev boolean NOT NULL
);
INSERT INTO loads OVERRIDING SYSTEM VALUE VALUES (1, '1bc3b65cf2dcd62382d49136a7c1b13eb8981e8cdd07678ae0ff846dbf2d0542', '2026-12-24 11:18:51.239121+00');
INSERT INTO migrations VALUES (0);
INSERT INTO migrations VALUES (1);
INSERT INTO packages VALUES ('a', '1.0.0', 'MIT', false);
INSERT INTO packages VALUES ('b', '2.0.0', 'MIT', true);
INSERT INTO packages VALUES ('c', '3.0.0', '''); drop table packages; -- "é"', false);
INSERT INTO packages VALUES ('d', NULL, 'UNKNOWN', false);
SELECT pg_catalog.setval('loads_id_seq', 1, true);
ALTER TABLE ONLY loads
    ADD CONSTRAINT loads_pkey PRIMARY KEY (id);
ALTER TABLE ONLY migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
