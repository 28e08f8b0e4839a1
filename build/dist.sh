#!/bin/bash
# Builds the release archives in dist/:  dist.sh VERSION [OS-ARCH…]
# The one for linux-amd64 holds a static binary with OpenBLAS; the others are pure Go.
set -euo pipefail
cd "$(dirname "$0")/.."
version=${1:?usage: dist.sh VERSION [OS-ARCH…]}
platforms=("${@:2}")
((${#platforms[@]})) || platforms=(linux-amd64 linux-arm64 darwin-arm64 darwin-amd64 windows-amd64)

mkdir -p dist
dist=$PWD/dist
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# go_licenses TAGS DIR copies the licences of Go and of each module that is linked.
go_licenses() {
	local module source target
	install -D -m 644 "$(go env GOROOT)/LICENSE" "$2/go/LICENSE"
	go list -tags "$1" -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/mateq | sort -u |
		while read -r module source; do
			target=$2/${module//\//_}
			mkdir "$target"
			find "$source" -mindepth 1 -maxdepth 1 \( -iname '*licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) \
				-exec cp -R --no-preserve=mode -t "$target" {} +
			if [[ -z $(ls "$target") ]]; then
				echo "$0: found no licence in $module" >&2
				exit 1
			fi
		done
}

# native_licenses DIR copies the notices of the Debian packages that the static libraries come from.
native_licenses() {
	local library package
	for library in openblas lapacke tmglib gfortran quadmath gcc c; do
		package=$(dpkg-query -S "$(realpath "$(gcc -print-file-name="lib$library.a")")" | cut -d: -f1)
		install -D -m 644 "/usr/share/doc/$package/copyright" "$1/$package/copyright"
		dpkg-query -W -f '${source:Package} ${source:Version}\n' "$package" >"$1/$package/debian-source"
	done
	cp -RL /usr/share/common-licenses "$1"
	cat >"$1/README" <<-END
		mateq links the libraries in these folders statically. Each debian-source file
		names the Debian source package of one. To link with other versions of them,
		install those and run "make dist" in mateq's source, at $version.
	END
}

for platform in "${platforms[@]}"; do
	name=mateq-$version-$platform
	dir=$stage/$name
	export GOOS=${platform%-*} GOARCH=${platform#*-} CGO_ENABLED=0
	tags='' ldflags="-s -w -X main.version=$version"
	mkdir -p "$dir/licenses"
	if [[ $platform == linux-amd64 ]]; then
		if [[ $(go env GOHOSTOS)-$(go env GOHOSTARCH) != "$platform" ]]; then
			echo "$0: the static binary for $platform can be built only there" >&2
			exit 1
		fi
		CGO_ENABLED=1 tags=openblas,netgo,osusergo
		ldflags+=" -linkmode external -extldflags '-static -ltmglib -lopenblas -lgfortran -lquadmath -lm'"
		native_licenses "$dir/licenses"
	fi
	go build -trimpath -tags "$tags" -ldflags "$ldflags" -o "$dir/" ./cmd/mateq
	go_licenses "$tags" "$dir/licenses"
	cp -R LICENSE README.md docs bindings/matlab/+mateq "$dir"
	if [[ $GOOS == linux ]]; then
		cp build/mateq.sbatch "$dir"
	fi
	if [[ $GOOS == windows ]]; then
		rm -f "$dist/$name.zip"
		(cd "$stage" && zip -qr "$dist/$name.zip" "$name")
	else
		tar -C "$stage" --owner=0 --group=0 --sort=name -czf "$dist/$name.tar.gz" "$name"
	fi
done

cd "$dist"
find . -name "mateq-$version-*" -not -name '*.whl' -printf '%f\n' | sort | xargs sha256sum | tee SHA256SUMS
