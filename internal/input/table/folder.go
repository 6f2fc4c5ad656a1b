package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/spelling"
)

// partitionKey is a folder such as arm=drug, which gives the rows below it a column.
type partitionKey struct{ name, value string }

// readFolder reads the Parquet files that Spark, Arrow, Dask and DuckDB write as one table.
func (b *Cells) readFolder(dir string) error {
	var parts []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "_delta_log" || strings.HasSuffix(path, ".metadata.json"):
			return errors.New("this is a Delta or Iceberg table, whose folder also holds deleted rows; export it as plain Parquet")
		case path != "." && strings.ContainsAny(entry.Name()[:1], "._") && !strings.Contains(entry.Name(), "="):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case !entry.IsDir():
			parts = append(parts, path)
		}
		return nil
	})
	if err != nil {
		return err
	} else if parts == nil {
		return errors.New("this is an empty folder; give a data file, or a folder of Parquet parts")
	}
	slices.SortFunc(parts, func(a, b string) int { return strings.Compare(padded(a), padded(b)) })
	for _, part := range parts {
		if err := b.readPart(dir, part); err != nil {
			return fmt.Errorf("part %s: %w", spelling.Quote(part), err)
		}
	}
	return nil
}

// padded makes part-2 sort before part-10.
func padded(name string) string {
	return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%20s", number) })
}

var digits = regexp.MustCompile(`\d+`)

func (b *Cells) readPart(dir, part string) error {
	f, err := os.Open(filepath.Join(dir, part))
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // it was only read
	var magic [4]byte
	if _, err := io.ReadFull(f, magic[:]); err != nil || string(magic[:]) != "PAR1" {
		return errors.New("it is not a Parquet file, and only a folder of those is read as one table; give the data file itself")
	}
	var keys []partitionKey
	folders := strings.Split(part, "/")
	for _, folder := range folders[:len(folders)-1] {
		name, value, ok := strings.Cut(folder, "=")
		if plain, err := url.PathUnescape(value); err == nil {
			value = plain
		}
		if ok {
			keys = append(keys, partitionKey{name, strings.TrimPrefix(value, "__HIVE_DEFAULT_PARTITION__")})
		}
	}
	return withWhole(f, io.MultiReader(bytes.NewReader(magic[:]), f), func(file *io.SectionReader) error { return b.readParquet(file, keys) })
}
