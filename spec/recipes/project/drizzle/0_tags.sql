create table tags (name text);
