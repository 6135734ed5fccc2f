package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// epoch is the time of every file, so that an archive depends on nothing but its contents. Zip has none before 1980.
var epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// file is one of an archive: data, or else a symbolic link.
type file struct {
	data       []byte
	executable bool
	link       string
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// files are an archive's, by path.
type files map[string]file

// read adds a file or a directory of the repository as another path, without Go source and hidden files.
// A .sourceignore stays, since `validate` reads it.
func (all files) read(from, to string) error {
	return fs.WalkDir(os.DirFS("."), from, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case entry.IsDir(), strings.HasPrefix(entry.Name(), ".") && entry.Name() != ".sourceignore", filepath.Ext(path) == ".go":
			return nil
		}
		data, err := os.ReadFile(path)
		all[to+strings.TrimPrefix(path, from)] = file{data: data}
		return err
	})
}

func (all files) tarGz() ([]byte, error) {
	var out bytes.Buffer
	zipped := gzip.NewWriter(&out)
	archive := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		f := all[name]
		header := &tar.Header{Typeflag: tar.TypeReg, Name: name, Mode: int64(f.mode()), Size: int64(len(f.data)), ModTime: epoch}
		if f.link != "" {
			header.Typeflag, header.Linkname, header.Mode = tar.TypeSymlink, f.link, 0o777
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), zipped.Close())
	return out.Bytes(), err
}

func (all files) zip() ([]byte, error) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: epoch}
		header.SetMode(all[name].mode())
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := entry.Write(all[name].data); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return out.Bytes(), err
}

// writeArchive adds an archive to the release, in the format that its name says.
func (r *release) writeArchive(name string, all files) error {
	pack := all.tarGz
	if strings.HasSuffix(name, ".zip") {
		pack = all.zip
	}
	data, err := pack()
	if err != nil {
		return err
	}
	return r.write(name, data)
}

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// checksums is what `sha256sum --check` reads.
func (r *release) checksums() (list []byte) {
	for _, name := range slices.Sorted(maps.Keys(r.sums)) {
		list = fmt.Appendf(list, "%s  %s\n", r.sums[name], name)
	}
	return list
}
